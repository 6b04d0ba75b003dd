-- The script's settings in darktable's preferences.

local dt = require "darktable"

local preferences = {}

local SWITCHES = {
  { name = "learn_on_import", default = false, label = "lca: learn lenses on import",
    tooltip = "measure each imported photo for the lens library" },
  { name = "defringe", default = true, label = "lca: remove purple fringes",
    tooltip = "also remove purple fringes from the copies" },
}
local SAME_FORMAT = "same_format"
local STRENGTH, USUAL_STRENGTH, MOST_STRENGTH = "defringe_strength", 100, 200

function preferences.register()
  for _, switch in ipairs(SWITCHES) do
    dt.preferences.register("lca", switch.name, "bool", switch.label, switch.tooltip, switch.default)
  end
  dt.preferences.register("lca", STRENGTH, "integer", "lca: fringe strength (%)",
    "up to 100, the share of them to remove; above 100, doubtful ones go too", USUAL_STRENGTH, 0, MOST_STRENGTH)
end

-- In percent, and 0 if purple fringes are to stay.
function preferences.strength()
  local percent = tonumber(dt.preferences.read("lca", STRENGTH, "string")) or USUAL_STRENGTH
  return preferences.is_on("defringe") and math.floor(math.max(math.min(percent, MOST_STRENGTH), 0)) or 0
end

function preferences.keeps_format()
  return preferences.is_on(SAME_FORMAT)
end

function preferences.choose(percent, keeps_format)
  dt.preferences.write("lca", "defringe", "bool", percent > 0)
  if percent > 0 then
    dt.preferences.write("lca", STRENGTH, "integer", math.floor(percent + 0.5))
  end
  dt.preferences.write("lca", SAME_FORMAT, "bool", keeps_format)
end

-- Registering needs a window, so under darktable-cli a switch may have no value yet.
function preferences.is_on(name)
  local stored = dt.preferences.read("lca", name, "string"):upper()
  for _, switch in ipairs(SWITCHES) do
    if switch.name == name and stored == "" then
      return switch.default
    end
  end
  return stored == "TRUE"
end

return preferences

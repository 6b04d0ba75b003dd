-- The script's settings in darktable's preferences.

local dt = require "darktable"

local preferences = {}

local SWITCHES = {
  { name = "learn_on_import", default = false, label = "lca: learn lenses on import",
    tooltip = "measure each imported photo for the lens library" },
  { name = "defringe", default = true, label = "lca: remove purple fringes",
    tooltip = "also remove purple fringes from the copies" },
}
local STRENGTH, USUAL_STRENGTH, MOST_STRENGTH = "defringe_strength", 100, 200

function preferences.register()
  for _, switch in ipairs(SWITCHES) do
    dt.preferences.register("lca", switch.name, "bool", switch.label, switch.tooltip, switch.default)
  end
  dt.preferences.register("lca", STRENGTH, "integer", "lca: strength of purple fringe removal (%)",
    "up to 100, the share of them to remove; above 100, doubtful ones go too", USUAL_STRENGTH, 0, MOST_STRENGTH)
end

-- As a word for the command line. Lua would write the decimal point in the user's language.
function preferences.defringe_strength()
  local percent = tonumber(dt.preferences.read("lca", STRENGTH, "string")) or USUAL_STRENGTH
  return string.format("%de-2", math.floor(math.max(math.min(percent, MOST_STRENGTH), 0)))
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

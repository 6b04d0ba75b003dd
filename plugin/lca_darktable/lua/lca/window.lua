-- The buttons, the shortcuts, and the panel that shows the summary.

local dt = require "darktable"
local engine = require "lca.engine"
local preferences = require "lca.preferences"

local window = {}

-- An import has ended when no image has come for this long.
local IMPORT_PAUSE_MS = 2000
local PANEL_LINES = 8
local INSTRUCTIONS = "Select photos, and press 'lca: correct' among the actions on them. "
  .. "Each gets a copy without colour fringes."
local OFFER = "Install the profile, and lens correction reduces these fringes with no copy."

local report, is_busy

local function show(summary)
  report.text = summary:text(PANEL_LINES)
  dt.print("lca: " .. (summary:headline() or "see the lca panel"))
end

-- Runs `work(progress)` under a progress bar, one job at a time.
local function as_job(title, work)
  if is_busy then
    return dt.print("lca is still working")
  end
  is_busy = true
  local is_cancelled = false
  local bar = dt.gui.create_job("lca: " .. title, true, function() is_cancelled = true end)
  local is_done, failure = pcall(work, {
    show = function(share) bar.percent = share end,
    is_cancelled = function() return is_cancelled end,
  })
  bar.valid, is_busy = false, false
  if not is_done then
    report.text = tostring(failure)
    dt.print("lca failed; see the lca panel")
  end
end

local function on_images(images, act)
  -- darktable 5.0 can give no images to act on while some are selected.
  images = #images > 0 and images or dt.gui.selection()
  if #images == 0 then
    return dt.print("lca: select some photos first")
  end
  act(images)
end

local function register_action(name, label, tooltip, act)
  dt.gui.libs.image.register_action(name, label, function(_, images) on_images(images, act) end, tooltip)
  dt.register_event(name, "shortcut", function() on_images(dt.gui.action_images, act) end, label)
end

local function learn_on_import(learn)
  local arrived = {}
  local function learn_when_quiet()
    local count
    repeat
      count = #arrived
      dt.control.sleep(IMPORT_PAUSE_MS)
    until dt.control.ending or (count == #arrived and not is_busy)
    local images = arrived
    arrived = {}
    return dt.control.ending or learn(images)
  end
  dt.register_event("lca_learn_on_import", "post-import-image", function(_, image)
    if preferences.is_on("learn_on_import") and not image.filename:match("_lca%.%w+$") then
      arrived[#arrived + 1] = image
      if #arrived == 1 then
        dt.control.dispatch(learn_when_quiet)
      end
    end
  end)
end

-- darktable can hang if a panel is added while another view is open.
local function add_panel(content)
  local lighttable, is_added = dt.gui.views.lighttable, false
  local function add()
    if not is_added and dt.gui.current_view().id == "lighttable" then
      is_added = true
      dt.register_lib("lca", "lca", true, false, { [lighttable] = { "DT_UI_CONTAINER_PANEL_RIGHT_CENTER", 699 } },
        content)
    end
  end
  add()
  dt.register_event("lca_panel", "view-changed", add)
end

function window.register(copies, lenses)
  local function open_panel()
    if dt.gui.libs.lca then
      dt.gui.libs.lca.expanded = true
    end
  end
  preferences.register()
  local strength = dt.new_widget("slider") {
    label = "fringe strength (%)",
    tooltip = "up to 100, the share of the purple fringes to remove; above 100, doubtful ones go too",
    hard_min = 0, hard_max = 200, soft_min = 0, soft_max = 200, step = 10, digits = 0,
    value = preferences.strength(),
  }
  local format = dt.new_widget("combobox") {
    label = "format",
    tooltip = "a raw becomes a DNG either way",
    selected = preferences.keeps_format() and 2 or 1,
    "lossless (DNG, TIFF or PNG)", "the original's format",
  }
  local shown_strength = strength.value
  local function correct(images, redoes)
    as_job("correcting", function(progress)
      -- A slider tells of no change, and the preferences may have been changed in their own dialog too.
      preferences.choose(strength.value ~= shown_strength and strength.value or preferences.strength(),
        format.selected == 2)
      strength.value = preferences.strength()
      shown_strength = strength.value
      local _, summary = copies.correct(images, progress, redoes)
      show(summary)
      open_panel()
    end)
  end
  local function learn(images)
    as_job("learning lenses", function(progress)
      local summary, has_raws = lenses.learn(images, progress)
      if has_raws then
        table.insert(summary.lines, 1, OFFER)
      end
      show(summary)
      open_panel()
    end)
  end

  local instructions = dt.new_widget("text_view") { editable = false, text = INSTRUCTIONS }
  report = dt.new_widget("text_view") { editable = false, text = "What lca did will be shown here." }
  local redo_button = dt.new_widget("button") {
    label = "redo copies",
    tooltip = "replace the selected photos' copies if these settings or the originals have changed",
    clicked_callback = function() on_images(dt.gui.selection(), function(images) correct(images, true) end) end,
  }
  local install_button = dt.new_widget("button") {
    label = "install lens profile",
    tooltip = "give darktable's lens correction the fringes that lca has learned",
    clicked_callback = function()
      as_job("installing the profile", function(progress) show(lenses.install(progress)) end)
    end,
  }
  register_action("lca_correct", "lca: correct", "make copies without colour fringes", correct)
  register_action("lca_learn", "lca: learn lenses", "measure the fringes of these photos' lenses", learn)
  learn_on_import(learn)
  dt.register_event("lca_exit", "exit", engine.cancel_all)
  add_panel(dt.new_widget("box") {
    orientation = "vertical", instructions, strength, format, redo_button, report, install_button,
  })
end

return window

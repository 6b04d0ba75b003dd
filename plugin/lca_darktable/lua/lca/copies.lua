-- Corrects images, and brings each copy into the library beside its original.

local dt = require "darktable"
local engine = require "lca.engine"
local preferences = require "lca.preferences"
local Summary = require "lca.summary"

local copies = {}

local CARRIED = {
  "rating", "red", "yellow", "green", "blue", "purple",
  "title", "description", "creator", "publisher", "rights", "notes", "latitude", "longitude", "elevation",
}
local TAG = "lca|corrected"
local THUMBNAIL_SIDE = 64

local function key_of(path)
  return (path:gsub("\\", "/"))
end

local function images_of(film)
  local by_path = {}
  for index = 1, #film do
    local image = film[index]
    by_path[key_of(engine.path_of(image))] = image
  end
  return by_path
end

-- Lua can read an edit history only in the sidecar. A photo that was never opened lacks its
-- automatic presets there, and the copy would then get them, TCA included. An export applies them.
local function apply_presets(image)
  -- An export lets go of Lua, and darktable-cli would end there.
  if dt.configuration.has_gui and not engine.read(image.sidecar):match('auto_presets_applied="1"') then
    local path, format = engine.scratch_path(".jpg"), dt.new_format("jpeg")
    format.max_width, format.max_height = THUMBNAIL_SIDE, THUMBNAIL_SIDE
    format:write_image(image, path, false)
    os.remove(path)
    -- Setting a rating makes darktable write the sidecar.
    image.rating = image.rating
  end
end

local function write_sidecar(original, output, summary)
  apply_presets(original)
  if dt.configuration.has_gui and engine.read(original.sidecar) == "" then
    summary:explain(original.filename, "its sidecar file could not be read, so its copy starts unedited")
  end
  engine.run({
    "darktable", "sidecar", "--", original.sidecar, output, original.exif_model, original.exif_lens,
    original.exif_focal_length, original.exif_aperture, original.exif_focus_distance,
  }, function(events)
    for _, event in ipairs(events) do
      summary:say(event.text)
    end
  end)
end

local function import(original, output, summary)
  write_sidecar(original, output, summary)
  local copy = dt.database.import(output)
  for _, field in ipairs(CARRIED) do
    if original[field] ~= nil and original[field] ~= "" then
      copy[field] = original[field]
    end
  end
  for _, tag in ipairs(dt.tags.get_tags(original)) do
    if not tag.name:match("^darktable|") then
      dt.tags.attach(tag, copy)
    end
  end
  dt.tags.attach(dt.tags.create(TAG), copy)
  copy:group_with(original)
  -- A collapsed group shows only its leader.
  copy:make_group_leader()
  return copy
end

-- The copy that a result names, if it is or can be in the library.
local function adopt(original, event, known, summary)
  local record = event.record
  if not record.output or record.status == "error" then
    return summary:add_result(event, 1)
  end
  local film = original.film
  known[film.id] = known[film.id] or images_of(film)
  local earlier = known[film.id][key_of(record.output)]
  if earlier and record.status == "skipped" then
    summary:add_result(event, 1)
    return earlier
  end
  local is_imported, copy = true, earlier
  if earlier then
    earlier:drop_cache()
  else
    is_imported, copy = pcall(import, original, record.output, summary)
  end
  if not is_imported then
    return summary:add("failed", record.file, "darktable could not import " .. record.output)
  end
  summary:add_result(event, 1)
  return copy
end

local function original_of(copy)
  local stem = copy.filename:match("^(.*)_lca%.%w+$")
  for _, member in ipairs(stem and copy:get_group_members() or {}) do
    local own_stem, extension = member.filename:match("^(.*)%.(%w+)$")
    if own_stem == stem or (own_stem and stem:find(own_stem .. "_" .. extension:lower(), 1, true) == 1) then
      return member ~= copy and member or nil
    end
  end
end

-- `progress` has a `show(share)` and an `is_cancelled()`. With `redoes`, copies that are out of date are
-- replaced. Returns the copies and a Summary.
function copies.correct(images, progress, redoes)
  local arguments, originals = { "correct", "--events", "--only-if-needed", "--whole-frame" }, {}
  local made, known, summary, done, total = {}, {}, Summary.new(), 0, 0
  -- Lua would write a decimal point in the user's language.
  arguments[#arguments + 1] = ("--defringe-strength=%de-2"):format(preferences.strength())
  arguments[#arguments + 1] = preferences.keeps_format() and "--format=same" or nil
  arguments[#arguments + 1] = redoes and "--update" or nil
  arguments[#arguments + 1] = "--"
  for _, image in ipairs(images) do
    -- A copy leads its group, so it is what the user selects.
    image = redoes and original_of(image) or image
    local path = engine.path_of(image)
    if originals[key_of(path)] then
      summary:add("skipped", path, "It is another version of a selected photo.")
    else
      originals[key_of(path)], arguments[#arguments + 1], total = image, path, total + 1
    end
  end
  if total == 0 then
    return made, summary
  end
  engine.run(arguments, function(events)
    for _, event in ipairs(events) do
      summary:hear(event)
      if event.event == "result" then
        made[#made + 1] = adopt(originals[key_of(event.record.file)], event, known, summary)
        done = done + 1
        if progress then
          progress.show(done / total)
        end
      end
    end
  end, progress and progress.is_cancelled)
  return made, summary
end

return copies

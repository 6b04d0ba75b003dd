-- Runs one lca command and hands over its events as they come.
-- The arguments travel in a file, so that no shell sees a photo's name, and no list is too long.

local dt = require "darktable"
local json = require "lca.json"
local shell = require "lca.shell"

local engine = {}

local POLL_MS = 200
local EVENTS_VERSION = 1
local REMEDY = "Add lca to darktable again, or run 'lca darktable check' in a terminal."

local running, names_given = {}, 0

function engine.read(path, from)
  local file = io.open(path, "rb")
  if not file then
    return ""
  end
  file:seek("set", from or 0)
  local content = file:read("a")
  file:close()
  return content
end

local function write(path, content)
  local file = assert(io.open(path, "wb"))
  assert(file:write(content))
  assert(file:close())
end

local function python()
  local settings = json.object(engine.read(dt.configuration.config_dir .. "/lua/lca/engine.json"))
  return settings and settings.python or error("lca's engine.json is missing. " .. REMEDY, 0)
end

local function command_line(job)
  local words = { python(), "-P", "-m", "lcacli", "darktable", "run", job }
  if os.getenv("FLATPAK_ID") then
    words = { "flatpak-spawn", "--host", table.unpack(words) }
  end
  return shell.line(words, dt.configuration.running_os)
end

-- A path for a temporary file. darktable's own folder for those is shared with other users.
function engine.scratch_path(suffix)
  names_given = names_given + 1
  return ("%s/lua/lca/job-%d-%d-%d%s"):format(
    dt.configuration.config_dir, os.time(), math.random(1 << 30), names_given, suffix)
end

function engine.path_of(image)
  return image.path .. "/" .. image.filename
end

function engine.cancel_all()
  for job in pairs(running) do
    write(job .. ".cancel", "")
  end
end

-- Gives `receive` each batch of new events. Returns the exit code.
function engine.run(arguments, receive, is_cancelled)
  local job, has_ended, bytes_read, exit_code = engine.scratch_path(""), false, 0, nil
  local line = command_line(job)
  local function follow()
    repeat
      local is_last, events = has_ended, {}
      for text in engine.read(job .. ".events", bytes_read):gmatch("[^\n]*\n") do
        bytes_read = bytes_read + #text
        local event = json.object(text)
        if event and event.events_version == EVENTS_VERSION then
          events[#events + 1] = event
          exit_code = event.event == "end" and event.exit_code or exit_code
        end
      end
      receive(events)
      if not is_last then
        if is_cancelled and is_cancelled() then
          write(job .. ".cancel", "")
        end
        dt.control.sleep(POLL_MS)
      end
    until is_last
  end

  write(job .. ".arguments", table.concat(arguments, "\0"))
  running[job] = true
  if dt.configuration.has_gui then
    dt.control.dispatch(function()
      dt.control.execute(line)
      has_ended = true
    end)
  else
    -- darktable-cli ends as soon as a script lets go of Lua, as everything in dt.control does.
    os.execute(line)
    has_ended = true
  end
  local is_followed, failure = pcall(follow)
  while not has_ended do
    write(job .. ".cancel", "")
    dt.control.sleep(POLL_MS)
  end
  running[job] = nil
  for _, suffix in ipairs({ ".arguments", ".events", ".cancel" }) do
    os.remove(job .. suffix)
  end
  if not is_followed then
    error(failure, 0)
  elseif not exit_code then
    receive({ { event = "error", finding = { sentence = "lca did not start, or ended early. " .. REMEDY } } })
  end
  return exit_code
end

return engine

-- Learns lenses from images, and installs their Lensfun profiles.

local engine = require "lca.engine"
local Summary = require "lca.summary"

local lenses = {}

-- Returns a Summary, and whether the library now has a raw of these, which a profile needs.
function lenses.learn(images, progress)
  local arguments, summary, has_raws, named = { "learn", "--events", "--" }, Summary.new(), false, {}
  for _, image in ipairs(images) do
    arguments[#arguments + 1] = engine.path_of(image)
  end
  engine.run(arguments, function(events)
    for _, event in ipairs(events) do
      local record = event.record
      summary:hear(event)
      if event.event == "progress" then
        progress.show(event.done / event.total)
      elseif record and (record.learned or event.known) then
        summary:count(record.learned and "learned" or "known already")
        has_raws = has_raws or record.domain == "sensor"
        if record.lens and not named[record.lens] then
          named[record.lens] = true
          summary:say("lens: " .. record.lens)
        end
      elseif record then
        summary:add_result(event, 1)
      end
    end
  end, progress.is_cancelled)
  return summary, has_raws
end

function lenses.install(progress)
  local summary = Summary.new()
  engine.run({ "lensfun", "install", "--events" }, function(events)
    for _, event in ipairs(events) do
      if event.event == "profile" then
        summary:count("installed")
        summary:say(event.title .. ":")
        for _, finding in ipairs(event.findings) do
          summary:say(finding.sentence)
        end
      end
      summary:hear(event)
    end
  end, progress.is_cancelled)
  if summary.counts.installed then
    table.insert(summary.lines, 1, "Restart darktable, and switch on lens correction.")
  end
  return summary
end

return lenses

-- What was done, skipped and failed, and why.

local Summary = {}
Summary.__index = Summary

local MOST_LINES = 200

function Summary.new()
  return setmetatable({ counts = {}, order = {}, lines = {}, reasons = {} }, Summary)
end

function Summary:say(line)
  self.lines[#self.lines + 1] = line
end

-- Photos with one reason share one line.
function Summary:explain(name, why)
  local known = self.reasons[why]
  if known then
    known.others = known.others + 1
    self.lines[known.line] = ("%s and %d more: %s"):format(known.name, known.others, why)
  else
    self.lines[#self.lines + 1] = ("%s: %s"):format(name, why)
    self.reasons[why] = { name = name, others = 0, line = #self.lines }
  end
end

function Summary:count(what, number)
  if not self.counts[what] then
    self.order[#self.order + 1] = what
  end
  self.counts[what] = (self.counts[what] or 0) + (number or 1)
end

function Summary:add(what, path, why)
  self:count(what)
  if why then
    self:explain(path:match("[^/\\]*$"), why)
  end
end

-- Counts a result under its verdict, and tells its findings from the `first` on.
function Summary:add_result(event, first)
  local sentences = {}
  for index = first, #event.findings do
    sentences[#sentences + 1] = event.findings[index].sentence
  end
  self:add(event.verdict, event.record.file, #sentences > 0 and table.concat(sentences, " ") or nil)
end

-- The events that mean the same for every command.
function Summary:hear(event)
  if event.finding and event.event ~= "note" then
    self:say(event.finding.sentence)
  elseif event.event == "summary" and event.not_reached > 0 then
    self:count("not reached", event.not_reached)
  end
end

function Summary:headline()
  local parts = {}
  for index, what in ipairs(self.order) do
    parts[index] = ("%d %s"):format(self.counts[what], what)
  end
  return #parts > 0 and table.concat(parts, ", ") or nil
end

function Summary:text(most_lines)
  most_lines = most_lines or MOST_LINES
  local lines = { self:headline() }
  table.move(self.lines, 1, math.min(#self.lines, most_lines), #lines + 1, lines)
  if #self.lines > most_lines then
    lines[#lines + 1] = ("and %d more notes"):format(#self.lines - most_lines)
  end
  local text = table.concat(lines, "\n")
  -- GTK shows nothing of a text with a byte that is not UTF-8.
  return utf8.len(text) and text or (text:gsub("[\128-\255]", "?"))
end

return Summary

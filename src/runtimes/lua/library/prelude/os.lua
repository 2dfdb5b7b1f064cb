-- The clock and calendar of `os`. Nothing else of that library is in the sandbox.
local DAYS = { "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday" }
local MONTHS = { "January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
  "November", "December" }
local DAYS_BEFORE = { 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334 }
local SHORTHANDS = { c = "%a %b %e %H:%M:%S %Y", D = "%m/%d/%y", x = "%m/%d/%y", F = "%Y-%m-%d", T = "%H:%M:%S",
  X = "%H:%M:%S", R = "%H:%M", h = "%b" }

os = {}
loaded.os = os

function os.clock() return host("clock") end
function os.difftime(later, earlier) return later - (earlier or 0) end
function os.time(date)
  if not date then return floor(host("now")) end
  return host("local_time", date.year, date.month, date.day, date.hour or 12, date.min or 0, date.sec or 0)
end

function os.date(pattern, time)
  local marks
  pattern, marks = gsub(pattern or "%c", "^!", "")
  time = floor(time or host("now"))
  local year, month, day, hour, min, sec, weekday, offset = unpack(host("calendar", time, marks > 0))
  local is_leap = year % 4 == 0 and (year % 100 ~= 0 or year % 400 == 0)
  local yday = DAYS_BEFORE[month] + day + (is_leap and month > 2 and 1 or 0)
  if pattern == "*t" then
    return { year = year, month = month, day = day, hour = hour, min = min, sec = sec, wday = weekday + 1, yday = yday }
  end
  local function two(number) return format("%02d", number) end
  local zone = (offset < 0 and "-" or "+") .. two(math.abs(offset) // 60) .. two(math.abs(offset) % 60)
  local fields = {
    Y = year, y = two(year % 100), m = two(month), d = two(day), e = format("%2d", day), j = format("%03d", yday),
    H = two(hour), I = two((hour + 11) % 12 + 1), M = two(min), S = two(sec), p = hour < 12 and "AM" or "PM",
    A = DAYS[weekday + 1], a = sub(DAYS[weekday + 1], 1, 3), B = MONTHS[month], b = sub(MONTHS[month], 1, 3),
    w = weekday, u = (weekday + 6) % 7 + 1, s = time, z = zone, Z = offset == 0 and "UTC" or zone,
    n = "\n", t = "\t", ["%"] = "%",
  }
  local function expand(letter)
    if SHORTHANDS[letter] then return (gsub(SHORTHANDS[letter], "%%(.)", fields)) end
    return fields[letter] or error("os.date: %" .. letter .. " is not supported")
  end
  return (gsub(pattern, "%%(.)", expand))
end

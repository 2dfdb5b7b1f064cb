local FACILITIES = { KERN = 0, USER = 1, MAIL = 2, DAEMON = 3, AUTH = 4, SYSLOG = 5, LPR = 6, NEWS = 7, UUCP = 8, CRON = 9,
  AUTHPRIV = 10, FTP = 11 }
for number = 0, 7 do FACILITIES["LOCAL" .. number] = 16 + number end
local SEVERITIES = { EMEGR = 0, EMERG = 0, ALERT = 1, CRIT = 2, ERR = 3, WARNING = 4, NOTICE = 5, INFO = 6, DEBUG = 7 }

local function structured(parameters)
  if not parameters then return "-" end
  local parts = {}
  for at, one in ipairs(parameters) do parts[at] = one.name .. '="' .. tostring(one.value):gsub('["\\%]]', "\\%0") .. '"' end
  return "[logservice " .. table.concat(parts, " ") .. "]"
end

return {
  encode = function(facility, severity, hostname, application, pid, message, parameters)
    local time = require("apisix.utils.log-util").get_rfc3339_zulu_timestamp()
    return ("<%d>1 %s %s %s %s - %s %s\n"):format(FACILITIES[facility] * 8 + SEVERITIES[severity], time, hostname or "-",
      application or "-", pid, structured(parameters), message)
  end,
}

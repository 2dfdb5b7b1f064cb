return {
  re_match_compile = function(pattern, options)
    local _, failure = ngx.re.match("", pattern, options)
    if failure then return nil, failure end
    return true
  end,
}

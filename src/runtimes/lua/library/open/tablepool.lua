-- The collector does the pooling.
return {
  fetch = function() return {} end,
  release = function(_, given, keeps_members)
    if not keeps_members then table.clear(given) end
  end,
}

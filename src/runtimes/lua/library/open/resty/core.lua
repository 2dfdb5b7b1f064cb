-- What it would add to `ngx` is always there.
return {}

-- Plugins require it at their top for a feature that is often off, so it loads, and only its use is refused.
return (...).or_unsupported("apisix.plugins.workflow", {})

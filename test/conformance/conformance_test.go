package conformance_test

import (
	"testing"

	"sigs.k8s.io/gateway-api/conformance"
)

// The official suite, unmodified. Its options come from the flags that suite.ts passes.
func TestConformance(t *testing.T) {
	conformance.RunConformanceWithOptions(t, conformance.DefaultOptions(t))
}

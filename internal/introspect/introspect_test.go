package introspect_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sage/sage/internal/introspect"
)

func TestCheckLinkAttr(t *testing.T) {
	t.Parallel()
	assert.NoError(t, introspect.CheckLinkAttr(introspect.Attributes, "nonNull"))
	assert.NoError(t, introspect.CheckLinkAttr(introspect.Links, "type"))
	assert.EqualError(t, introspect.CheckLinkAttr(introspect.Acts, "type"), `@acts has no attribute "type"`)
	assert.ErrorContains(t, introspect.CheckLinkAttr(introspect.Acts, "descripton"), `did you mean "description"?`)
}

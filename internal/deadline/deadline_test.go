package deadline_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sage/sage/internal/deadline"
)

func TestEndsLikeWithTimeout(t *testing.T) {
	t.Parallel()
	why := errors.New("why")
	for _, waitedOn := range []bool{false, true} {
		for _, c := range []struct {
			end        func(*deadline.Context, context.CancelCauseFunc)
			err, cause error
		}{
			{func(*deadline.Context, context.CancelCauseFunc) { time.Sleep(time.Second) }, context.DeadlineExceeded, context.DeadlineExceeded},
			{func(ctx *deadline.Context, _ context.CancelCauseFunc) { ctx.Cancel() }, context.Canceled, context.Canceled},
			{func(_ *deadline.Context, cancel context.CancelCauseFunc) { cancel(why) }, context.Canceled, why},
		} {
			synctest.Test(t, func(t *testing.T) {
				type key struct{}
				parent, cancel := context.WithCancelCause(context.WithValue(t.Context(), key{}, 1))
				ctx := deadline.After(parent, time.Second)
				var watched context.Context = ctx
				if waitedOn {
					var stop context.CancelFunc
					watched, stop = context.WithCancel(ctx)
					defer stop()
				}
				require.NoError(t, watched.Err())
				c.end(ctx, cancel)
				synctest.Wait()
				assert.Equal(t, []any{c.cause, c.err, 1}, []any{context.Cause(watched), watched.Err(), watched.Value(key{})})
				<-watched.Done()
			})
		}
	}
}

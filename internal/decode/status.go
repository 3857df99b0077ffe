package decode

// A Status is what a sage.Field knows beside its value. The zero Status is that of a
// value which is not in the response.
//
// It is a single interface value, because a row may hold many Fields and a flag
// beside an error would cost each of them another word.
type Status struct {
	state any // nil, present, null, inDoubt, or the error of a certain failure
}

type (
	present struct{}
	null    struct{}
	inDoubt struct{ err error }
)

// The statuses of a value that is in the response, and did not fail.
var (
	Present = Status{present{}}
	Null    = Status{null{}}
)

// Failed returns the status of a value that failed with err, which is not nil.
// Ambiguous says that it may be an intentional null after all.
func Failed(err error, ambiguous bool) Status {
	if ambiguous {
		return Status{inDoubt{err}}
	}
	return Status{err}
}

// Found reports whether the value is in the response and did not fail, and if so
// whether it is null.
func (s Status) Found() (found, isNull bool) {
	_, isPresent := s.state.(present)
	_, isNull = s.state.(null)
	return isPresent || isNull, isNull
}

// Err returns why the value failed, or nil if it did not.
func (s Status) Err() error {
	switch state := s.state.(type) {
	case nil, present, null:
		return nil
	case inDoubt:
		return state.err
	default:
		return state.(error)
	}
}

// Ambiguous reports whether a failure may be an intentional null after all.
func (s Status) Ambiguous() bool {
	_, ambiguous := s.state.(inDoubt)
	return ambiguous
}

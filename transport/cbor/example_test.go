package cbor_test

import (
	"fmt"

	"github.com/sage/sage/transport/cbor"
)

func ExampleCodec_ToJSON() {
	moment := []byte{0xc1, 0x18, 0x3c} // tag 1 on 60
	json, err := cbor.Codec{}.ToJSON(moment)
	fmt.Println(string(json), err)

	reference := []byte{0xd8, 0x1d, 0x00} // tag 29 on 0
	_, err = cbor.Codec{}.ToJSON(reference)
	fmt.Println(err)
	// Output:
	// "1970-01-01T00:01:00Z" <nil>
	// tag 29 refers to an earlier value, which is not supported
}

package cbor_test

import (
	"fmt"

	"github.com/sage/sage/transport/cbor"
)

func ExampleCodec_ToJSON() {
	price := []byte{0xc4, 0x82, 0x21, 0x19, 0x07, 0xcb} // tag 4 on [-2, 1995]
	json, err := cbor.Codec{}.ToJSON(price)
	fmt.Println(string(json), err)

	reference := []byte{0xd8, 0x1d, 0x00} // tag 29 on 0
	_, err = cbor.Codec{}.ToJSON(reference)
	fmt.Println(err)
	// Output:
	// 19.95 <nil>
	// tag 29 is not supported, and its value would be misread without it
}

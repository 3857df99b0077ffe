package cbor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// FromJSON translates one JSON value into CBOR, with definite lengths.
func (Codec) FromJSON(json []byte) ([]byte, error) {
	tokens := jsontext.NewDecoder(bytes.NewReader(json), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	out, err := appendCBOR(make([]byte, 0, len(json)), tokens)
	if err != nil {
		return nil, err
	}
	_, err = tokens.ReadToken()
	if !errors.Is(err, io.EOF) {
		return nil, errors.New("more text follows the JSON value")
	}
	return out, nil
}

func appendCBOR(out []byte, tokens *jsontext.Decoder) ([]byte, error) {
	token, err := tokens.ReadToken()
	if err != nil {
		return nil, err
	}
	var scalar any
	switch token.Kind() {
	case '[':
		return appendContainer(out, tokens, majorList, ']')
	case '{':
		return appendContainer(out, tokens, majorMap, '}')
	case '"':
		scalar = token.String()
	case 't', 'f':
		scalar = token.Bool()
	case '0':
		scalar, err = number(token.String())
		if err != nil {
			return nil, err
		}
	}
	encoded, err := encoding.Marshal(scalar)
	return append(out, encoded...), err
}

func appendContainer(out []byte, tokens *jsontext.Decoder, major byte, closing jsontext.Kind) (_ []byte, err error) {
	start, count := len(out), uint64(0)
	for ; tokens.PeekKind() != closing; count++ {
		out, err = appendCBOR(out, tokens)
		if err != nil {
			return nil, err
		}
	}
	_, err = tokens.ReadToken()
	if err != nil {
		return nil, err
	}
	if major == majorMap {
		count /= 2
	}
	// A head is written like the unsigned integer of its length.
	head, err := encoding.Marshal(count)
	if err != nil {
		return nil, err
	}
	head[0] |= major
	return slices.Insert(out, start, head...), nil
}

func number(literal string) (any, error) {
	if !strings.ContainsAny(literal, ".eE") {
		integer, _ := new(big.Int).SetString(literal, 10)
		return integer, nil
	}
	float, err := strconv.ParseFloat(literal, 64)
	if err != nil {
		return nil, fmt.Errorf("a number is too large for a float: %w", strconv.ErrRange)
	}
	return float, nil
}

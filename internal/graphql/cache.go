package graphql

import (
	"strings"
	"sync"
)

// maxCacheBytes is room for thousands of ordinary operations. A program that writes its
// arguments into the text never repeats one, and must not grow without end.
const maxCacheBytes = 32 << 20

// What the parts of a document take in bytes, rounded up.
const (
	documentSize  = 512
	operationSize = 512
	selectionSize = 256
	fieldSize     = 256
	nameSize      = 32
)

var documents = cache{byText: map[string]*document{}}

// A cache holds the documents of recent texts. It is safe for concurrent use.
type cache struct {
	mu     sync.RWMutex
	byText map[string]*document
	size   int
}

func (c *cache) get(text string) *document {
	c.mu.RLock()
	doc := c.byText[text]
	c.mu.RUnlock()
	if doc == nil {
		text = strings.Clone(text) // or it could keep alive a larger text that it is a part of
		doc = read(text)
		doc.size += documentSize + 2*len(text) // an outline may be as long again
		c.add(text, doc)
	}
	return doc
}

// add makes room by dropping documents at random. That needs no bookkeeping when a text is
// found, and a text in use is soon added again.
func (c *cache) add(text string, doc *document) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if doc.size > maxCacheBytes || c.byText[text] != nil {
		return
	}
	for oldText, old := range c.byText {
		if c.size+doc.size <= maxCacheBytes {
			break
		}
		delete(c.byText, oldText)
		c.size -= old.size
	}
	c.byText[text] = doc
	c.size += doc.size
}

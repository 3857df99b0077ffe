// Package ours is what "sage gen" writes for the operations in the folder above.
package ours

// Package theirs is what genqlient writes for the operations in the folder above.
package theirs

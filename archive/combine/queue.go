package combine

import (
	"cmp"
	"container/heap"

	"github.com/huffar/huffar/archive/internal/tree"
)

// A queue is a heap of the cursors that have not ended, by name and then in the order of the inputs.
type queue []*cursor

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

func (q queue) Less(i, j int) bool {
	return cmp.Or(tree.Compare(q[i].name, q[j].name), q[i].index-q[j].index) < 0
}

func (q *queue) Push(x any) {
	c, _ := x.(*cursor)
	*q = append(*q, c)
}

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

func (q *queue) put(c *cursor) {
	if !c.ended() {
		heap.Push(q, c)
	}
}

func (q *queue) take() *cursor {
	first := (*q)[0]
	heap.Pop(q)
	return first
}

// contested reports whether a second cursor is at the first one's name, or below it.
// Such names come right after it, and the second least of a heap is a child of the first.
func (q queue) contested() bool {
	for _, child := range q[1:min(3, len(q))] {
		if tree.Within(child.name, q[0].name) {
			return true
		}
	}
	return false
}

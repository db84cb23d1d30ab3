package huff

import "container/heap"

// A Tree is Huffman's construction itself, with no limit on length, for showing how a code comes
// about. Its leaves come first, in the order that their weights were given. Each later node is
// one merge of the two lightest that were left, so the last is the root.
type Tree []Node

// A Node is a leaf or a merge.
type Node struct {
	Weight      uint64
	Left, Right int // indexes in the Tree, or -1 in a leaf
}

// NewTree builds the tree for the given weights, whose sum must fit in 64 bits. The lighter of two
// nodes goes left. Of two that weigh the same, the earlier in the Tree counts as lighter.
func NewTree(weights []uint64) Tree {
	var q nodeQueue
	for i, weight := range weights {
		q.tree, q.waiting = append(q.tree, Node{weight, -1, -1}), append(q.waiting, i)
	}
	heap.Init(&q)
	for q.Len() > 1 {
		left := q.waiting[0]
		heap.Pop(&q)
		right := q.waiting[0]
		q.waiting[0] = len(q.tree)
		q.tree = append(q.tree, Node{q.tree[left].Weight + q.tree[right].Weight, left, right})
		heap.Fix(&q, 0)
	}
	return q.tree
}

// Paths returns the way from the root to each node, with 0 for left and 1 for right.
// A leaf's path is its code. A lone leaf gets "0".
func (t Tree) Paths() []string {
	if len(t) == 1 {
		return []string{"0"}
	}
	paths := make([]string, len(t))
	for i := len(t) - 1; i >= 0 && t[i].Left >= 0; i-- {
		paths[t[i].Left], paths[t[i].Right] = paths[i]+"0", paths[i]+"1"
	}
	return paths
}

// nodeQueue is a min-heap of the nodes that have no parent yet.
type nodeQueue struct {
	tree    Tree
	waiting []int
}

func (q *nodeQueue) Len() int      { return len(q.waiting) }
func (q *nodeQueue) Swap(i, j int) { q.waiting[i], q.waiting[j] = q.waiting[j], q.waiting[i] }

func (q *nodeQueue) Less(i, j int) bool {
	a, b := q.waiting[i], q.waiting[j]
	return q.tree[a].Weight < q.tree[b].Weight || q.tree[a].Weight == q.tree[b].Weight && a < b
}

func (q *nodeQueue) Push(node any) {
	index, ok := node.(int)
	if ok {
		q.waiting = append(q.waiting, index)
	}
}

func (q *nodeQueue) Pop() any {
	last := q.waiting[len(q.waiting)-1]
	q.waiting = q.waiting[:len(q.waiting)-1]
	return last
}

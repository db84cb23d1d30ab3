package main

import "testing"

func TestChoosingAmongFilesThatMayNotBeRead(t *testing.T) {
	s := newSandbox(t)
	s.unprivileged = true
	s.run(0, "mkdir -p t/closed sealed; touch t/closed/f t/a; echo a >t/.gitignore; "+
		"chmod 0 t/closed t/.gitignore; chmod 555 sealed")
	messages := []string{
		"t/.gitignore: its rules are not applied: permission denied",
		"t/.gitignore: not archived: permission denied",
		"t/closed: its contents are not archived",
	}
	s.run(3, "huffar create a.hfa t --gitignore --dry-run >foreseen", messages...)
	s.run(3, "huffar create a.hfa t --gitignore", messages...)
	s.run(0, "huffar list a.hfa | cmp - foreseen; cat foreseen", "^t\nt/a\nt/closed\n$")
	s.run(1, "huffar create sealed/a.hfa t --dry-run", "sealed/a.hfa: permission denied")
	s.run(0, "huffar create b.hfa t/closed --no-recursion", "archived 1 entry")
}

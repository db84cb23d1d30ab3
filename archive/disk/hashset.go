package disk

import "sync"

// hashSet is a set of hashed names that is safe for concurrent use.
type hashSet struct {
	mutex sync.Mutex
	keys  map[uint64]struct{}
}

func (s *hashSet) add(key uint64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.keys == nil {
		s.keys = map[uint64]struct{}{}
	}
	s.keys[key] = struct{}{}
}

func (s *hashSet) has(key uint64) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	_, ok := s.keys[key]
	return ok
}

// remove reports whether the key was there.
func (s *hashSet) remove(key uint64) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	_, ok := s.keys[key]
	delete(s.keys, key)
	return ok
}

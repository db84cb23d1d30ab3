package disk

// originOf returns the earlier file whose archived content is the item's, or nil.
// It leaves it.link set only if the item is another name for that file.
func (c *creator) originOf(it *item) (*original, error) {
	if it.twin == nil {
		return nil, nil
	}
	if it.isProvenLink() && it.twin.ref.Name() != "" {
		return it.twin, nil
	}
	same, err := c.wasArchivedAs(it, it.twin)
	if same || err != nil {
		return it.twin, err
	}
	it.link = false
	if !it.read || c.options.NoDedup || it.info.Size < minDuplicate {
		return nil, nil
	}

	// The twin only looked the same, or has changed. Any number of files may be in that
	// position, so they are told apart by their digests.
	it.twin = c.lookalikes.find(it.digest.Lo)
	if it.twin != nil {
		c.call(func(r *reader) { r.compare(it) })
		same, err := c.wasArchivedAs(it, it.twin)
		if same || err != nil {
			return it.twin, err
		}
	}
	c.lookalikes.put(it.digest.Lo, it.record())
	return nil, nil
}

// wasArchivedAs reports whether an item that was compared with o has the bytes that the archive has for o.
func (c *creator) wasArchivedAs(it *item, o *original) (bool, error) {
	if !it.equal {
		return false, nil
	}
	if o.state.Load() == beingRead {
		if err := c.writer.Wait(); err != nil {
			return false, err
		}
	}
	return o.state.Load() == stored && o.digest == it.digest, nil
}

package main

func (s session) reportAccess() error { return nil }

//go:build !unix

package crew

import "time"

func processTime() time.Duration { return 0 }

package schema

// MarkerOf reads a role's comment for the installation with this prefix. It is the zero Marker for an outside role.
func MarkerOf(comment, prefix string) Marker { return parseMarker(comment, markerStart(prefix)) }

"""Running .m files under GNU Octave, to compare them with the port."""

"""Line lists, continua, cross-section tables, the Sun and line shapes."""

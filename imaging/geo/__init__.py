"""Pictures on the Earth. These modules load PROJ, so import them only when there is a grid."""

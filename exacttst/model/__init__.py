"""Problems: exact numbers, processes, stopping times and model files, validated once."""

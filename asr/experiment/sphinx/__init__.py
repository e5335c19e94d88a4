"""The external engine: SphinxTrain trains, and PocketSphinx decodes."""

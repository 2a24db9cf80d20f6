"""Which stars a catalogue would list: its magnitude limits, and the star counts that follow from them."""

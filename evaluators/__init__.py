"""How points become outputs: blackboxes, pools of workers, the journal, and the loop that feeds them."""

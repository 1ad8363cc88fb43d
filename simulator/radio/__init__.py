"""What a UE receives: path loss, shadowing and interference."""

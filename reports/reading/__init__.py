"""From a store or anyone's table to samples."""

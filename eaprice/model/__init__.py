"""The paper's equations as pure functions on arrays. No input or output."""

"""What a component's time course, spectrum and map say of it, without any model."""

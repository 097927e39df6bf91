"""The TensorFlow engines. The step is the definition of the model; its gradient comes from the tape."""

"""The CpModelProto itself: reading its bytes, and changing it in any version of OR-Tools."""

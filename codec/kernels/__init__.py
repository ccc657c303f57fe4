"""The compiled inner loops. All that decides a coded bit is integer arithmetic."""

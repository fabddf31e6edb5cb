"""Policies, whose lengths the feedback chooses."""

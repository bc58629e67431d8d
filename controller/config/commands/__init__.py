"""Huawei VRP and H3C Comware command lines: a second reader of the network file's keys."""

CFLAGS ?= -O2
SOURCES = example.c $(wildcard src/rolandic*.c) src/model_name.c

example: $(SOURCES) $(wildcard src/*.h)
	$(CC) -std=c99 -Wall -Wextra -pedantic $(CFLAGS) $(SOURCES) $(LDFLAGS) -lm -o $@

clean:
	rm -f example

.PHONY: clean

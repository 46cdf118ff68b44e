# Each tests/fuzz/fuzz_NAME.c is a libFuzzer target. It starts from the files in seeds/NAME/ and the
# words in NAME.dict, where those exist. In a build folder:
#   ../configure --enable-fuzz CC=clang-22 CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'
#   make fuzz                              # all, briefly
#   make fuzz FUZZ=table FUZZ_SECONDS=600
# What a target learns stays in fuzz/NAME.corpus/, and an input that fails in fuzz/NAME-crash-*.
EXTRA_DIST += tests/fuzz

FUZZ = $(patsubst fuzz_%.c,%,$(notdir $(wildcard $(srcdir)/tests/fuzz/fuzz_*.c)))
FUZZ_SECONDS = 5
FUZZ_FLAGS = -max_len=4096 -timeout=25

.PRECIOUS: fuzz/%.fuzzer
fuzz/%.fuzzer: $(srcdir)/tests/fuzz/fuzz_%.c $(wildcard $(srcdir)/tests/fuzz/*.h) $(lem_LDADD)
	@test -n '$(FUZZ_CFLAGS)' || { echo 'configure with --enable-fuzz first' >&2; exit 1; }
	@$(MKDIR_P) fuzz
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer $(AM_LDFLAGS) $(LDFLAGS) -o $@ $< $(lem_LDADD) $(LIBS)

fuzz-%: fuzz/%.fuzzer
	@$(MKDIR_P) fuzz/$*.corpus
	@$< $(FUZZ_FLAGS) -max_total_time=$(FUZZ_SECONDS) -artifact_prefix=fuzz/$*- \
		$(addprefix -dict=,$(wildcard $(srcdir)/tests/fuzz/$*.dict)) \
		fuzz/$*.corpus $(wildcard $(srcdir)/tests/fuzz/seeds/$*) >fuzz/$*.log 2>&1 || \
		{ tail -n 60 fuzz/$*.log; exit 1; }
	@echo "fuzz $*: $$(tail -n 1 fuzz/$*.log)"

.PHONY: fuzz clean-fuzz
fuzz: $(BUILT_SOURCES)
	@$(MAKE) $(AM_MAKEFLAGS) $(FUZZ:%=fuzz-%)

clean-local: clean-fuzz
clean-fuzz:
	rm -rf fuzz

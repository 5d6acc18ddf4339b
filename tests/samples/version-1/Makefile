# make -j         reduces the blocks, joins them and solves back; only what has changed is redone
# make -j again   repeats the cycle from the adjusted coordinates
# RUN goes before each step (RUN=srun), OPTIONS after it (OPTIONS='--memory 2G'), and JOIN to the last join alone.

STRUVE = struve
BLOCKS = block-1 block-2 block-3 block-4
START = $(addprefix --coordinates ,$(wildcard start/$*.csv))

.PHONY: all again
all: $(BLOCKS:%=results/%/summary.json)

again: all
	mkdir -p start
	for block in $(BLOCKS); do cp results/$$block/stations.csv start/$$block.csv; done
	$(MAKE) all

.SECONDEXPANSION:
$(BLOCKS:%=%.buffer): %.buffer: %.snet $$(wildcard start/$$*.csv)
	$(RUN) $(STRUVE) reduce $< $(START) --out $@ $(OPTIONS)

join-5.buffer: block-1.buffer block-2.buffer Makefile
	$(RUN) $(STRUVE) join $(filter %.buffer,$^) --buffer $@ $(OPTIONS)

join-6.buffer: block-3.buffer block-4.buffer Makefile
	$(RUN) $(STRUVE) join $(filter %.buffer,$^) --buffer $@ $(OPTIONS)

junctions/junctions.solution: join-5.buffer join-6.buffer Makefile
	$(RUN) $(STRUVE) join $(filter %.buffer,$^) --out junctions $(JOIN) $(OPTIONS)

$(BLOCKS:%=results/%/summary.json): results/%/summary.json: %.snet junctions/junctions.solution
	$(RUN) $(STRUVE) back-solve $< $(START) --junctions junctions --out results/$* $(OPTIONS)

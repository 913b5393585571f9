# The CUDA back end. The top Makefile includes this file; docs/gpu.md says what each target checks.

CUDA := $(GEOKERN_TOOLS)/cuda-12.9
CUDA_H := $(CUDA)/include/cuda.h
PTXAS := $(CUDA)/bin/ptxas
NVDISASM := $(CUDA)/bin/nvdisasm
LOADER := $(CUDA)/lib/libcuda.a
# The committed PTX is this version's output.
CLANG := clang++-19

GPU_ENV := CGO_ENABLED=1 CGO_CFLAGS='-O2 -g -I$(CUDA)/include -Wno-deprecated-declarations' CGO_LDFLAGS='-L$(CUDA)/lib -ldl'
GPU_BUILD := bin/gpu
GPU_KERNELS := far forecast gradient matrix network solve sweep
GPU_HEADERS := gpu/layout.h $(wildcard gpu/*.cuh)
GPU_PTX := $(GPU_KERNELS:%=$(GPU_BUILD)/%.ptx)
GPU_CXXFLAGS := -std=c++20 -ffp-contract=off -Wall -Wextra -Wshadow -Werror

STAND_IN := $(GPU_BUILD)/stand-in/libcuda.so.1
STAND_IN_OBJECTS := $(patsubst gpu/emulator/%.cc,$(GPU_BUILD)/%.o,$(wildcard gpu/emulator/*.cc))
STAND_IN_CXX := $(CLANG) $(GPU_CXXFLAGS) -O2 -march=native -fPIC -fvisibility=hidden -ftls-model=initial-exec -fno-strict-aliasing
# A misaligned access or a bad index stops a kernel, as on a card.
STAND_IN_CU := $(STAND_IN_CXX) -x c++ -fsanitize=alignment,array-bounds -fsanitize-trap=all -Wno-pass-failed

.PHONY: gpu generate-gpu lint-gpu test-gpu report-gpu gpu-compilers gpu-ptx-checks gpu-test-programs gpu-planted-faults

# The go command does not see a change in the loader, so the old program goes first.
gpu: $(LOADER) web-assets
	rm -f bin/geokern-gpu
	$(GPU_ENV) go build $(GPU_GOFLAGS) -tags 'gpu $(WEB_TAGS)' -ldflags '$(GPU_STRIP) $(LDFLAGS)' -o bin/geokern-gpu ./cmd/geokern

# As for the other archives. Elsewhere -trimpath would only mean compiling every package again.
dist: GPU_GOFLAGS := -trimpath
dist: GPU_STRIP := -s -w

generate-gpu: $(GPU_PTX)
	cp $^ gpu/ptx/

lint-gpu: $(GOLANGCI_LINT) $(LOADER) $(GPU_PTX) $(STAND_IN)
	$(GPU_ENV) go vet -tags gpu ./gpu/... ./cmd/geokern
	$(GPU_ENV) $(GOLANGCI_LINT) run --build-tags gpu ./gpu/... ./cmd/geokern

test-gpu: gpu-compilers $(LOADER) $(PTXAS)
	$(MAKE) -j2 --no-print-directory gpu-test-programs gpu-ptx-checks $(STAND_IN)
	gpu/scripts/test.sh $(GPU_BUILD) bin/geokern-gpu
	$(MAKE) --no-print-directory gpu-planted-faults

gpu-test-programs: gpu
	rm -f $(GPU_BUILD)/gpu.test
	$(GPU_ENV) go test -tags gpu -c -o $(GPU_BUILD)/gpu.test ./gpu

gpu-ptx-checks: $(GPU_PTX) $(PTXAS)
	@for kernel in $(GPU_KERNELS); do cmp $(GPU_BUILD)/$$kernel.ptx gpu/ptx/$$kernel.ptx || \
		{ echo "the PTX is out of date; commit what 'make generate-gpu' writes"; exit 1; }; done
	gpu/scripts/assemble.sh $(PTXAS) $(GPU_BUILD) 60 75 86 90

gpu-planted-faults: $(STAND_IN)
	gpu/scripts/planted.sh $(GPU_BUILD) '$(STAND_IN_CU)' '$(CLANG) -shared $(STAND_IN_OBJECTS)'

# The registers, instructions and jobs' counts that docs/gpu.md quotes.
report-gpu: gpu-ptx-checks $(NVDISASM) gpu $(STAND_IN)
	python3 gpu/scripts/report.py $(NVDISASM) $(GPU_BUILD)
	python3 gpu/scripts/counts.py bin/geokern-gpu $(dir $(STAND_IN)) $(GPU_BUILD)/data

gpu-compilers:
	@command -v g++ >/dev/null || $(APT_INSTALL) g++
	@command -v $(CLANG) >/dev/null || $(APT_INSTALL) clang-19

PIP_PRESENT = python3 -m pip --version >/dev/null 2>&1 || $(APT_INSTALL) python3-pip

$(CUDA_H):
	@$(PIP_PRESENT)
	gpu/scripts/wheel.sh nvidia-cuda-runtime-cu12==12.9.79 nvidia/cuda_runtime/include/cuda.h $@

$(PTXAS):
	@$(PIP_PRESENT)
	gpu/scripts/wheel.sh nvidia-cuda-nvcc-cu12==12.9.86 nvidia/cuda_nvcc/bin/ptxas $@

$(NVDISASM):
	@$(PIP_PRESENT)
	gpu/scripts/wheel.sh nvidia-cuda-nvdisasm==13.5.76 nvidia/cu13/bin/nvdisasm $@

$(LOADER): gpu/loader/loader.c gpu/scripts/loader.sh $(CUDA_H)
	@command -v cc >/dev/null || $(APT_INSTALL) gcc libc6-dev
	gpu/scripts/loader.sh $(CUDA)/include $@

$(GPU_BUILD)/%.ptx: gpu/%.cu $(GPU_HEADERS) gpu/gpu.mk | gpu-compilers
	@mkdir -p $(@D)
	$(CLANG) $(GPU_CXXFLAGS) -O3 -x cuda --cuda-device-only -nocudainc -nocudalib --cuda-path=$(GPU_BUILD) \
		--cuda-gpu-arch=sm_52 --cuda-feature=+ptx63 -fno-verbose-asm -S -o $@ $<

$(GPU_BUILD)/%.cu.o: gpu/%.cu $(GPU_HEADERS) $(wildcard gpu/emulator/*.h) | gpu-compilers
	@mkdir -p $(@D)
	$(STAND_IN_CU) -c -o $@ $<

$(GPU_BUILD)/%.o: gpu/emulator/%.cc $(wildcard gpu/emulator/*.h) gpu/layout.h $(CUDA_H) | gpu-compilers
	@mkdir -p $(@D)
	$(STAND_IN_CXX) -isystem $(CUDA)/include -c -o $@ $<

$(STAND_IN): $(STAND_IN_OBJECTS) $(GPU_KERNELS:%=$(GPU_BUILD)/%.cu.o)
	@mkdir -p $(@D)
	$(CLANG) -shared -Wl,-z,defs -o $@ $^

function [seconds, megabytes, rmserr] = timed_vectfitX(f, s, start, weight, relocations)
  % The best time of the relocations and one residue fit, and how far they raise the peak memory.
  before = peak_megabytes();
  times = [];
  while sum(times) < 3
    started = tic;
    poles = start;
    for k = 1:relocations
      opt = struct("fitplot", 0, "errplot", 0, "sigmaplot", 0, "skip_res", double(k < relocations));
      [~, poles, rmserr] = vectfitX(f, s, poles, weight, opt);
    end
    times(end+1) = toc(started);
  end
  seconds = min(times);
  megabytes = peak_megabytes() - before;
end

function megabytes = peak_megabytes()
  % getrusage would report the peak of the Python process that started this one.
  megabytes = NaN;
  if exist("/proc/self/status", "file")
    megabytes = str2double(regexp(fileread("/proc/self/status"), 'VmHWM:\s*(\d+)', "tokens"){1}{1}) / 1e3;
  end
end

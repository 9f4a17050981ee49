function wolves(N, Max_iter, lb, ub, dim, fobj)
% Grey wolf optimisation (Mirjalili et al. 2014), one variable at a time as is usual in MATLAB.
pack = lb + rand(N, dim) .* (ub - lb);
leaders = zeros(3, dim);
scores = inf(3, 1);
for iteration = 1:Max_iter
    for wolf = 1:N
        pack(wolf, :) = min(max(pack(wolf, :), lb), ub);
        value = fobj(pack(wolf, :));
        place = find(value < scores, 1);
        if ~isempty(place)
            scores(place) = value;
            leaders(place, :) = pack(wolf, :);
        end
    end
    reach = 2 - 2 * (iteration - 1) / Max_iter;
    for wolf = 1:N
        for variable = 1:dim
            total = 0;
            for leader = 1:3
                goal = leaders(leader, variable);
                distance = abs(2 * rand() * goal - pack(wolf, variable));
                total = total + goal - reach * (2 * rand() - 1) * distance;
            end
            pack(wolf, variable) = total / 3;
        end
    end
end
end
